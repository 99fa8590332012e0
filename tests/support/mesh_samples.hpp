// The unit tet, or its four faces, in every text format.
#pragma once

#include <map>
#include <string>

namespace agipc::testing {

inline std::map<std::string, std::string> mesh_samples() {
  const std::string points = "0 0 0\n1.0 0 0\n0 1e0 0\n0 0 +1\n";
  const std::string faces = "3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n";
  const auto facet = [](const char* a, const char* b, const char* c) {
    return std::string("facet normal 0 0 0\nouter loop\nvertex ") + a + "\nvertex " + b +
           "\nvertex " + c + "\nendloop\nendfacet\n";
  };
  const auto array = [](const char* name, const std::string& values) {
    return std::string("<DataArray type=\"Float64\" Name=\"") + name + "\" format=\"ascii\">\n" +
           values + "</DataArray>\n";
  };
  return {
      {"v2.msh",
       "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n9 0 0 0\n2 1 0 0\n3 0 1 0\n70 0 0 "
       "1\n$EndNodes\n$Elements\n1\n1 4 2 5 1 9 2 3 70\n$EndElements\n"},
      {"bare.msh", "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n$Elements\n1\n1 4 2 1 2 3 4\n"},
      {"v40.msh",
       "$MeshFormat\n4 0 8\n$EndMeshFormat\n$Nodes\n1 4\n0 3 0 4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 "
       "1\n$EndNodes\n$Elements\n1 1\n0 3 4 1\n1 1 2 3 4\n$EndElements\n"},
      {"v41.msh",
       "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 0 1\n1 0 0 0 1 1 1 1 5 "
       "0\n$EndEntities\n$Nodes\n1 4 1 4\n3 1 0 4\n1\n2\n3\n4\n" +
           points + "$EndNodes\n$Elements\n1 1 1 1\n3 1 4 1\n1 1 2 3 4\n$EndElements\n"},
      {"a.mesh",
       "MeshVersionFormatted 2\nDimension 3\nVertices\n4\n0 0 0 0\n1 0 0 0\n0 1 0 0\n0 0 1 "
       "0\nCorners 1 2\nTetrahedra\n1\n1 2 3 4 5\nEnd\n"},
      {"a.vtk",
       "# vtk DataFile Version 2.0\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n" +
           points + "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n10\n"},
      {"poly.vtk", "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n" +
                       points + "POLYGONS 4 16\n" + faces},
      {"a.vtu",
       "<VTKFile type=\"UnstructuredGrid\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=\"4\" "
       "NumberOfCells=\"1\">\n<Points>\n" +
           array("Points", points) + "</Points>\n<Cells>\n" + array("connectivity", "0 1 2 3") +
           array("offsets", "4") + array("types", "10") +
           "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"},
      {"a.obj",
       "# tet\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1 0.5 0.5 0.5\nvn 0 0 1\ns off\nf 1 3 2\nf 1/1 2/1 "
       "4/1\nf -4//1 -1//1 -2//1\nf 2 3 4 # last\n"},
      {"a.off", "OFF\n4 4 6\n" + points + faces},
      {"a.ply",
       "ply\nformat ascii 1.0\ncomment tet\nelement vertex 4\nproperty float x\nproperty float "
       "y\nproperty float z\nelement face 4\nproperty list uchar int vertex_indices\nend_header\n" +
           points + faces},
      {"a.stl", "solid tet\n" + facet("0 0 0", "1 0 0", "0 1 0") +
                    facet("0 0 0", "1 0 0", "0 0 1") + facet("0 0 0", "0 0 1", "0 1 0") +
                    facet("1 0 0", "0 1 0", "0 0 1") + "endsolid tet\n"}};
}

}  // namespace agipc::testing
