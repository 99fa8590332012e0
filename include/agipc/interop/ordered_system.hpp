// How a caller gives a matrix to `MeshSolver`.
#pragma once

#include "agipc/core/mesh_view.hpp"
#include "agipc/sparse/ordering.hpp"
#include "agipc/sparse/triplets.hpp"

namespace agipc {

/// Which blocks of a symmetric matrix are given. Diagonal blocks are always whole.
enum class Stored {
  upper,  ///< each off-diagonal block once, on either side
  full    ///< both (i, j) and (j, i)
};

/// Block CSR arrays in back-end memory. Blocks are stored row by row; columns may be in any order.
struct BlockCsr {
  Span<const int> starts;   ///< the first block of each row, then the total
  Span<const int> columns;  ///< of each block
  Span<const Mat3> blocks;  ///< row after row
};

}  // namespace agipc
