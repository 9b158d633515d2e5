#pragma once

#include <stdexcept>

namespace bnslrm {

/// A result cannot be held to the tolerance. Bad input throws std::invalid_argument instead.
class AccuracyError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace bnslrm
