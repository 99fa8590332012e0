// The compressed blocks of VTK's XML files.
#pragma once

#include <string>
#include <string_view>

namespace agipc::detail {

// Each appends a block to `out`, and returns false if it is damaged or takes `out` past `limit`
// bytes. Memory grows only as real data comes out, whatever a header claims.
bool append_zlib_block(std::string_view packed, std::size_t limit, std::string& out);
bool append_lz4_block(std::string_view packed, std::size_t limit, std::string& out);

}  // namespace agipc::detail
