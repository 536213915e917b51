// All of mixwell. Each header below also stands alone.
#pragma once

#include "autocorr.hpp"
#include "brooks_gelman.hpp"
#include "diagnose.hpp"
#include "ess.hpp"
#include "evolution.hpp"
#include "gelman_rubin.hpp"
#include "geweke.hpp"
#include "heidelberger_welch.hpp"
#include "mcse.hpp"
#include "monitor.hpp"
#include "multivariate.hpp"
#include "multivariate_ess.hpp"
#include "raftery_lewis.hpp"
#include "rank_histogram.hpp"
#include "rhat.hpp"
#include "summary.hpp"
