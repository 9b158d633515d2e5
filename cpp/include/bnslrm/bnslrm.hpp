// The whole public interface.
#pragma once

#include "bnslrm/american.hpp"
#include "bnslrm/black_scholes.hpp"
#include "bnslrm/book.hpp"
#include "bnslrm/build_info.hpp"
#include "bnslrm/calibrate.hpp"
#include "bnslrm/errors.hpp"
#include "bnslrm/estimate.hpp"
#include "bnslrm/greeks.hpp"
#include "bnslrm/hedge.hpp"
#include "bnslrm/live_book.hpp"
#include "bnslrm/model.hpp"
#include "bnslrm/options.hpp"
#include "bnslrm/stress.hpp"
#include "bnslrm/surface.hpp"
#include "bnslrm/trades.hpp"
