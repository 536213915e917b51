// Groups symptoms into a few findings, and words them.
#pragma once

#include <set>

#include "symptom.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Findings of one kind in different chains stay apart, up to this many of a kind and in all.
inline constexpr Index most_findings_of_a_kind = 4, most_findings = 10;
}  // namespace tuned

inline Index place_in_list(const Symptom& symptom) {
  return rank_of(symptom.listed_late ? Kind::e_bfmi : symptom.kind());
}

/// `text` with each {key} replaced by `value(key)`, and each {{ by a brace.
inline std::string filled(std::string_view text,
                          const std::function<std::string(std::string_view)>& value) {
  std::string out;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '{' || text[++i] == '{') {
      out += text[i];
      continue;
    }
    const std::size_t end = text.find('}', i);
    out += value(text.substr(i, end - i));
    i = end;
  }
  return out;
}

/// What findings are worded with.
struct Vocabulary {
  const Plan& plan;
  const Namer& parameter;

  std::string chains(const std::vector<Index>& blamed) const {
    const Index count = std::ssize(blamed);
    const char* noun = plan.chain_noun();
    if (count == plan.chains() && count > 1) return concat(count > 2 ? "all " : "both ", noun, "s");
    constexpr Index most_shown = 6;
    const std::string labels = listed(blamed, [&](Index c) { return plan.label(c); }, most_shown);
    return plan.is_a_file(blamed[0]) ? labels : concat(noun, count > 1 ? "s " : " ", labels);
  }

  std::string parameters(const std::vector<Index>& named) const {
    constexpr Index most_shown = 3;
    return listed(named, parameter, most_shown);
  }
};

/// Symptoms that make one finding, the worst first.
using SymptomGroup = std::vector<const Symptom*>;

inline std::string message_of(const SymptomGroup& group, const Finding& finding,
                              const Vocabulary& words) {
  const Symptom& worst = *group[0];
  const Phrases& phrases = *worst.phrases;
  const bool none_stands_out =
      std::ssize(finding.chains) >= std::ssize(words.plan.passes[0].chains);
  const std::string_view pattern = none_stands_out && phrases.message_if_no_chain_stands_out
                                       ? phrases.message_if_no_chain_stands_out
                                       : phrases.message;
  const std::string numbers = filled(worst.numbers, [&](std::string_view position) {
    return words.parameter(worst.parameters[std::stoul(std::string(position))]);
  });
  std::string message = filled(pattern, [&](std::string_view key) {
    if (key == "c") return words.chains(finding.chains);
    return key == "p" ? words.parameters(finding.parameters) : numbers;
  });
  if (!numbers.empty() && pattern.find("{n}") == pattern.npos) {
    const bool of_several = finding.parameters.size() > worst.parameters.size() &&
                            worst.numbers.find("{0}") == worst.numbers.npos;
    message += of_several ? concat(". For ", words.parameters(worst.parameters), ", ") : ": ";
    message += numbers;
  }
  if (!finding.affected.empty())
    message += ". The effects reach " + words.parameters(finding.affected);
  return message + '.';
}

inline std::string advice_of(const Phrases& phrases, const Finding& finding,
                             const Vocabulary& words) {
  return filled(phrases.advice, [&](std::string_view key) {
    const Index dropped = words.plan.dropped();
    const Wording& wording = words.plan.options.wording;
    if (key == "f") return wording.layout_advice;
    if (key == "x") return wording.exclude.empty() ? "" : " with " + wording.exclude;
    if (key == "n") return grouped(finding.burn_in ? finding.total_burn_in : finding.more_draws);
    return dropped ? concat(", which includes the ", grouped(dropped), " already dropped") : "";
  });
}

inline Finding finding_of(const SymptomGroup& group, const Vocabulary& words) {
  const Symptom& worst = *group[0];
  Finding finding{worst.kind(), worst.severity};
  finding.direction = worst.direction;
  std::set<Index> named, blamed;
  for (const Symptom* each : group) {
    for (Index p : each->parameters)
      if (named.insert(p).second) finding.parameters.push_back(p);
    blamed.insert(each->chains.begin(), each->chains.end());
    finding.burn_in = std::max(finding.burn_in, each->burn_in);
    finding.more_draws = std::max(finding.more_draws, each->more_draws);
  }
  for (const Symptom* each : group)
    for (Index p : each->affected)
      if (named.insert(p).second) finding.affected.push_back(p);
  finding.chains.assign(blamed.begin(), blamed.end());
  for (Index c : blamed) finding.chain_labels.push_back(words.plan.label(c));
  if (finding.burn_in) finding.total_burn_in = words.plan.dropped() + finding.burn_in;
  finding.message = message_of(group, finding, words);
  finding.advice = worst.follows ? "This follows from a fault above: mend that first."
                                 : advice_of(*worst.phrases, finding, words);
  if (!worst.own_advice.empty()) finding.advice = worst.own_advice;
  return finding;
}

/// Symptoms in the same words and the same chains make a group. Beyond `most` groups in the same
/// words, the mildest are joined.
inline std::vector<SymptomGroup> groups_of(const std::vector<Symptom>& sorted, Index most) {
  std::vector<SymptomGroup> groups;
  for (const Symptom& each : sorted) {
    const Index room = has(each.kind(), trait::one_event) ? 1 : most;
    Index alike = 0;
    auto group = std::find_if(groups.begin(), groups.end(), [&](const SymptomGroup& other) {
      if (other[0]->phrases != each.phrases || other[0]->severity != each.severity) return false;
      if (!each.own_advice.empty()) return false;
      return ++alike == room || other[0]->chains == each.chains;
    });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(&each);
  }
  return groups;
}

inline std::vector<Finding> findings_of(std::vector<Symptom>& symptoms, const Vocabulary& words) {
  std::stable_sort(symptoms.begin(), symptoms.end(), [](const Symptom& a, const Symptom& b) {
    return std::tuple(a.severity, place_in_list(a), b.strength) <
           std::tuple(b.severity, place_in_list(b), a.strength);
  });
  Index most = tuned::most_findings_of_a_kind;
  std::vector<SymptomGroup> groups = groups_of(symptoms, most);
  while (std::ssize(groups) > tuned::most_findings && most > 1)
    groups = groups_of(symptoms, --most);
  std::vector<Finding> findings;
  for (const SymptomGroup& group : groups) findings.push_back(finding_of(group, words));
  return findings;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail
