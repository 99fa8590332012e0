// Evaluates contact for python/test_ipctk.py: JSON in, JSON out.
#include <iostream>
#include <nlohmann/json.hpp>

#include "agipc/contact/friction.hpp"
#include "agipc/interop/eigen_data.hpp"

using namespace agipc;
using nlohmann::json;

std::vector<Vec3> points(const json& rows) {
  std::vector<Vec3> result;
  for (const json& row : rows) result.push_back({row[0], row[1], row[2]});
  return result;
}

template <class Values>
std::vector<double> listed(const Values& values) {
  return {values.data(), values.data() + values.size()};
}

int main() try {
  const json in = json::parse(std::cin);
  const std::vector<Vec3> rest = points(in["rest"]), x = points(in["x"]), slid = points(in["slid"]);
  std::vector<Triangle> triangles;
  for (const json& row : in["triangles"]) triangles.push_back({row[0], row[1], row[2]});
  const ContactSetup setup{.mesh = {rest, {}, triangles},
                           .dhat = in["dhat"],
                           .stiffness = in["stiffness"],
                           .friction = in["friction"]};
  Contact<Cpu> contact(Cpu(), setup);
  Assembler<Cpu> assembler(Cpu(), setup.mesh.rest.size(), {});
  assembler.clear();
  contact.assemble_exact(x, assembler);
  json out;
  out["hessian"] = listed(Eigen::MatrixXd(to_eigen(assembler.finish())));
  out["gradient"] = listed(as_vector(assembler.gradient()));
  out["energy"] = contact.energy(x);

  Friction<Cpu> friction(Cpu(), setup);
  friction.begin_step(contact, x, in["static_slip"]);
  std::vector<Vec3> gradient(x.size());
  friction.add_gradient(slid, gradient);
  out["friction"] = listed(as_vector(gradient));
  for (const json& direction : in["directions"])
    out["steps"].push_back(contact.max_step(x, points(direction)));
  std::cout << out;
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what();
  return 1;
}
