cmake_minimum_required(VERSION 3.20...4.0)
project(hedge_slice LANGUAGES CXX)

find_package(bnslrm 0.1 REQUIRED)

add_executable(hedge_slice hedge_slice.cpp)
target_link_libraries(hedge_slice PRIVATE bnslrm::bnslrm)
