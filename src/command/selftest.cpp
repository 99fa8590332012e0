#include "command/commands.hpp"
namespace agipc::command {
int selftest() { return 2; }
}  // namespace agipc::command
