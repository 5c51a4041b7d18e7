# cmake -S c/examples -B build/examples -DCMAKE_PREFIX_PATH=P && cmake --build build/examples
cmake_minimum_required(VERSION 3.16)
project(quesadilla_examples LANGUAGES CXX Fortran)

find_package(quesadilla 0.1 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_executable(eigen eigen.cpp)
target_link_libraries(eigen PRIVATE quesadilla::quesadilla Eigen3::Eigen)

add_executable(assemble assemble.f90 "${quesadilla_FORTRAN_SOURCE}")
target_link_libraries(assemble PRIVATE quesadilla::static)
