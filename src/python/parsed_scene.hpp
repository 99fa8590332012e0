// A scene as the Python package holds it.
#pragma once

#include "io/scene_meshes.hpp"

namespace agipc::python {

struct ParsedScene {
  Scene scene;
  detail::MeshesByKey meshes;  ///< with these, it can be parsed again without its files
  std::vector<std::string> notes;
};

}  // namespace agipc::python
