#include "command/commands.hpp"

int main(int argc, char** argv) { return agipc::command::execute(argc, argv); }
