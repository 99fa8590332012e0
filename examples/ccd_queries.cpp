// Answers the queries of the CCD benchmark of Wang et al. 2021: 1 if the step is cut short, else 0.
// A query is 8 rows of x_num,x_den,y_num,y_den,z_num,z_den[,truth]: four points, then their ends.
#include <agipc/contact/ccd.hpp>
#include <agipc/core/error.hpp>
#include <algorithm>
#include <cstdio>
#include <fstream>
#include <sstream>
#include <vector>

std::vector<agipc::Vec3> read_points(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw agipc::InputError("cannot read " + path);
  std::vector<agipc::Vec3> points;
  std::string line;
  for (int number = 1; std::getline(file, line); ++number) {
    if (line.starts_with("\xef\xbb\xbf")) line.erase(0, 3);
    if (line.find_first_not_of(" \t\r") == std::string::npos) continue;
    const auto commas = std::count(line.begin(), line.end(), ',');
    std::replace(line.begin(), line.end(), ',', ' ');
    std::istringstream row(line);
    agipc::Vec3& point = points.emplace_back();
    for (int k = 0; k < 3; ++k) {
      double numerator = 0, denominator = 0;
      if (commas > 6 || !(row >> numerator >> denominator) ||
          !std::isfinite(point[k] = numerator / denominator)) {
        throw agipc::InputError(path + ": line " + std::to_string(number) +
                                ": expected three fractions, as six numbers with commas, in UTF-8");
      }
    }
  }
  if (!file.eof() || points.size() % 8 != 0)
    throw agipc::InputError(path + ": each query needs 8 rows");
  return points;
}

int main(int argc, char** argv) try {
  const std::string kind = argc == 3 ? argv[1] : "";
  if (kind != "vertex-face" && kind != "edge-edge") {
    throw agipc::InputError("usage: ccd_queries vertex-face|edge-edge FILE.csv");
  }
  const auto pair =
      kind == "edge-edge" ? agipc::PairKind::edge_edge : agipc::PairKind::point_triangle;
  const std::vector<agipc::Vec3> points = read_points(argv[2]);
  for (std::size_t first = 0; first < points.size(); first += 8) {
    agipc::PairPoints x{}, motion{};
    for (int k = 0; k < 4; ++k) {
      x[k] = points[first + k];
      motion[k] = points[first + 4 + k] - x[k];
    }
    // A simulation stops well short of contact. Here only the answer matters, so go nearer.
    const double step = agipc::safe_step(pair, x, motion, {.enough_gap = 1e-12});
    std::puts(step < 1 ? "1" : "0");
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
