# Install rules, the CMake package, and CPack.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/agipc)

# An export set each, so that agipc::agipc loads without the others' dependencies.
foreach(part agipc cuda sim)
  if(TARGET agipc_${part})
    install(TARGETS agipc_${part} EXPORT ${part})
    install(EXPORT ${part} NAMESPACE agipc:: DESTINATION ${package_dir} FILE targets-${part}.cmake)
  endif()
endforeach()
if(TARGET agipc_command)
  install(TARGETS agipc_command)
  install(DIRECTORY examples/scenes DESTINATION ${CMAKE_INSTALL_DATADIR}/agipc)
endif()
install(DIRECTORY include/agipc TYPE INCLUDE)
install(FILES CHANGELOG.md LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

configure_package_config_file(cmake/agipcConfig.cmake.in agipcConfig.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(agipcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/agipcConfig.cmake ${PROJECT_BINARY_DIR}/agipcConfigVersion.cmake
              cmake/AgipcQhull.cmake DESTINATION ${package_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_CONTACT "The agipc developers")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # No binary shows what the headers and the static libraries need.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev, libfmt-dev, libpugixml-dev, libqhull-dev, zlib1g-dev")
  include(CPack)
endif()
