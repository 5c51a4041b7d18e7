cmake_minimum_required(VERSION 3.16)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(quesadilla VERSION ${version} LANGUAGES C)

# It goes up only when a program that was linked before would no longer work.
set(ABI_VERSION 0)

set(CMAKE_INSTALL_LIBDIR lib CACHE STRING "Where the libraries go, below the prefix")
set(QUESADILLA_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds")
find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
    message(FATAL_ERROR "quesadilla is built by cargo, which comes with Rust 1.89 or later")
endif()

if(CMAKE_BUILD_TYPE STREQUAL "Debug")
    set(profile dev)
    set(built "${QUESADILLA_TARGET_DIR}/debug")
else()
    set(profile release)
    set(built "${QUESADILLA_TARGET_DIR}/release")
endif()

if(APPLE)
    set(SONAME libquesadilla.${ABI_VERSION}.dylib)
    set(SHARED_FILE libquesadilla.${PROJECT_VERSION}.dylib)
    set(SYSTEM_LIBRARIES -lm)
    set(link_options -Wl,-install_name,@rpath/${SONAME})
elseif(UNIX)
    set(SONAME libquesadilla.so.${ABI_VERSION})
    set(SHARED_FILE libquesadilla.so.${PROJECT_VERSION})
    set(SYSTEM_LIBRARIES -lpthread -ldl -lm)
    # Idle threads outlive a call, so dlclose must leave their code in place.
    set(link_options -Wl,-soname,${SONAME},-z,nodelete)
else()
    message(FATAL_ERROR "quesadilla's C interface is built only on Unix")
endif()

add_custom_target(libraries ALL
    COMMAND "${CARGO}" rustc --lib --crate-type staticlib,cdylib --profile ${profile}
        --target-dir "${QUESADILLA_TARGET_DIR}" -- -C link-arg=${link_options}
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    USES_TERMINAL VERBATIM)

# Every path in these two is relative to the file, so that the prefix can be moved.
file(RELATIVE_PATH LIBDIR_TO_PREFIX "/prefix/${CMAKE_INSTALL_LIBDIR}" /prefix)
string(REGEX REPLACE "/$" "" LIBDIR_TO_PREFIX "${LIBDIR_TO_PREFIX}")
list(JOIN SYSTEM_LIBRARIES " " SYSTEM_FLAGS)
configure_file(cmake/quesadilla.pc.in quesadilla.pc @ONLY)
configure_file(cmake/quesadillaConfig.cmake.in quesadillaConfig.cmake @ONLY)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(quesadillaConfigVersion.cmake COMPATIBILITY SameMajorVersion)

set(link_name libquesadilla${CMAKE_SHARED_LIBRARY_SUFFIX})
file(CREATE_LINK ${SHARED_FILE} "${PROJECT_BINARY_DIR}/${SONAME}" SYMBOLIC)
file(CREATE_LINK ${SONAME} "${PROJECT_BINARY_DIR}/${link_name}" SYMBOLIC)

install(FILES include/quesadilla.h fortran/quesadilla.f90 DESTINATION include)
install(FILES "${built}/libquesadilla_c.a" RENAME libquesadilla.a
    DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(PROGRAMS "${built}/libquesadilla_c${CMAKE_SHARED_LIBRARY_SUFFIX}" RENAME ${SHARED_FILE}
    DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES "${PROJECT_BINARY_DIR}/${SONAME}" "${PROJECT_BINARY_DIR}/${link_name}"
    DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES "${PROJECT_BINARY_DIR}/quesadilla.pc" DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES "${PROJECT_BINARY_DIR}/quesadillaConfig.cmake"
    "${PROJECT_BINARY_DIR}/quesadillaConfigVersion.cmake"
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/quesadilla)
