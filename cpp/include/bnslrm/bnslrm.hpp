// The whole public interface.
#pragma once

#include "bnslrm/build_info.hpp"
#include "bnslrm/errors.hpp"
#include "bnslrm/hedge.hpp"
#include "bnslrm/model.hpp"
#include "bnslrm/options.hpp"
