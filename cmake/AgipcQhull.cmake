# Defines agipc::qhull if Qhull is there. Its own package file fails where its programs are not
# installed, as on Debian.
find_path(AGIPC_QHULL_HEADERS libqhull_r/libqhull_r.h)
find_library(AGIPC_QHULL_LIBRARY qhull_r)
if(AGIPC_QHULL_HEADERS AND AGIPC_QHULL_LIBRARY AND NOT TARGET agipc::qhull)
  add_library(agipc::qhull INTERFACE IMPORTED)
  target_include_directories(agipc::qhull INTERFACE ${AGIPC_QHULL_HEADERS})
  target_link_libraries(agipc::qhull INTERFACE ${AGIPC_QHULL_LIBRARY})
endif()
