// The C interface's results. Each derives from its C struct, and owns what that points to.
#pragma once

#include <list>
#include <mixwell/finding.hpp>
#include <mixwell/stopping_rule.hpp>

#include "core.hpp"

namespace mixwell::inline MIXWELL_TARGET::compiled {

inline std::vector<mixwell_summary_row> to_c(const Summary& table) {
  std::vector<mixwell_summary_row> rows;
  for (const SummaryRow& r : table.rows)
    rows.push_back({r.mean, r.sd, r.median, r.mad, r.q5, r.q95, r.mcse_mean, r.mcse_sd, r.ess_bulk,
                    r.ess_tail, r.rhat, r.flags});
  return rows;
}

inline mixwell_indices to_c(const std::vector<Index>& indices) {
  return {indices.data(), std::ssize(indices)};
}

/// Holds the arrays of pointers behind some `mixwell_texts`.
class TextLists {
 public:
  mixwell_texts add(const std::vector<std::string>& strings) {
    std::vector<const char*>& pointers = lists_.emplace_back();
    for (const std::string& text : strings) pointers.push_back(text.c_str());
    return {pointers.data(), std::ssize(pointers)};
  }

 private:
  std::list<std::vector<const char*>> lists_;
};

class OwnedDiagnosis : public mixwell_diagnosis {
 public:
  explicit OwnedDiagnosis(Diagnosis found) : found_(std::move(found)), rows_(to_c(found_.summary)) {
    // The names of kinds and severities are string literals, so they end in a zero.
    for (const Finding& f : found_.findings)
      findings_.push_back({name_of(f.kind).data(), name_of(f.severity).data(), f.message.c_str(),
                           f.advice.c_str(), to_c(f.parameters), to_c(f.chains), to_c(f.affected),
                           f.burn_in, f.total_burn_in, f.more_draws});
    status = found_.status == Status::passed     ? MIXWELL_PASSED
             : found_.status == Status::marginal ? MIXWELL_MARGINAL
                                                 : MIXWELL_FAILED;
    findings = findings_.data();
    finding_count = std::ssize(findings_);
    rows = rows_.data();
    checked = texts_.add(found_.checked);
    not_checked = texts_.add(found_.not_checked);
  }

 private:
  Diagnosis found_;
  std::vector<mixwell_summary_row> rows_;
  std::vector<mixwell_finding> findings_;
  TextLists texts_;
};

/// The rows of one full check, which the results until the next one share.
struct SharedRows {
  std::shared_ptr<const Summary> source;
  std::vector<mixwell_summary_row> rows;
};

class OwnedResult : public mixwell_monitor_result {
 public:
  OwnedResult(MonitorResult found, std::shared_ptr<const SharedRows> shared)
      : found_(std::move(found)), shared_(std::move(shared)) {
    converged = found_.converged;
    fresh = found_.fresh;
    draws = found_.draws;
    more_draws = found_.more_draws.value_or(-1);
    reasons = texts_.add(found_.reasons);
    warnings = texts_.add(found_.warnings);
    not_checked = texts_.add(found_.not_checked);
    notes = texts_.add(found_.notes);
    worst = to_c(found_.worst);
    rows = shared_ ? shared_->rows.data() : nullptr;
  }

 private:
  MonitorResult found_;
  std::shared_ptr<const SharedRows> shared_;
  TextLists texts_;
};

class OwnedState : public mixwell_state {
 public:
  explicit OwnedState(std::vector<double> state) : state_(std::move(state)) {
    values = state_.data();
    count = std::ssize(state_);
  }

 private:
  std::vector<double> state_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::compiled
