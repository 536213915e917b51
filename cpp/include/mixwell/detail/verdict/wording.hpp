// Groups symptoms into a few findings, and words them.
#pragma once

#include <map>

#include "symptom.hpp"

namespace mixwell::detail {

using Namer = std::function<std::string(Index)>;

/// "a, b and c", or "a, b, c and 7 more".
inline std::string listed(const std::vector<Index>& items, const Namer& name, Index most) {
  const Index count = std::ssize(items), shown = count <= most + 1 ? count : most;
  std::string text;
  for (Index i = 0; i < shown; ++i)
    text += concat(i == 0 ? "" : i == count - 1 ? " and " : ", ", name(items[i]));
  return shown < count ? concat(text, " and ", grouped(count - shown), " more") : text;
}

struct Phrases {
  /// {c} stands for the chains, {p} for the parameters, and {n} for a count or for the numbers.
  const char *message, *advice;
};

inline Phrases phrases(const Finding& finding, bool minority) {
  switch (finding.kind) {
    case Kind::non_finite:
      return {
          "There are NaN or infinite draws of {p} in {c}",
          "Look for overflow or a division by zero in the model, or leave these out with select."};
    case Kind::too_short:
      return {"Chains of {n} are too short to judge",
              "Run each chain for some hundreds of draws at least."};
    case Kind::nothing_to_check:
      return {"No parameter varies, so there is nothing to check",
              "Make sure that the sampler moved, and that these are the right columns."};
    case Kind::frozen:
      return {"There is a frozen stretch of {p} in {c}",
              "The sampler rejects every move there. Use a smaller step or reparameterise; do not "
              "just drop the stretch."};
    case Kind::separate_modes:
      return {minority ? "The draws of {p} in {c} are in a separate mode"
                       : "The chains are in separate modes of {p}",
              "The chains' shares say nothing of the modes' weights, and more draws may not help. "
              "Constrain the model "
              "if the modes are a symmetry; else use tempering."};
    case Kind::duplicate_chains:
      return {"The draws of {p} are duplicated in {c}",
              "Give each chain its own seed, and check that no file was copied. Until then R-hat "
              "and ESS look better than they are."};
    case Kind::warmup:
      return {"Warm-up is left in {p}, in {c}",
              "Drop the first {n} draws of each chain as burn-in, and check again."};
    case Kind::divergences:
      return {"There are divergences in {c}: {n}",
              "The sampler cannot enter part of the posterior, so estimates may be biased. Raise "
              "the target "
              "acceptance rate, or reparameterise (non-centred, for a hierarchical model)."};
    case Kind::drift:
      return {"There is drift of {p} in {c}",
              "The run is not stationary. Warm up for longer; if it goes on, check that the "
              "posterior is proper and identified."};
    case Kind::location:
      return {minority ? "The location of {p} differs in {c}"
                       : "The location of {p} differs between the chains",
              "Run longer. If the gap stays, look for a second mode or a weakly identified "
              "parameter; do not just drop a chain."};
    case Kind::scale:
      return {minority ? "The scale or tails of {p} differ in {c}"
                       : "The scale or tails of {p} differ between the chains",
              "Some chains miss part of the distribution. Compare their step sizes, warm up for "
              "longer, or reparameterise."};
    case Kind::joint_direction:
      return {minority ? "A joint direction of {p} sets {c} apart"
                       : "The chains are apart in a joint direction of {p}",
              "No single parameter shows it. Run longer, or reparameterise so that this "
              "combination is a parameter."};
    case Kind::dependence:
      return {minority ? "The dependence between {p} differs in {c}"
                       : "The dependence between {p} differs between the chains",
              "The marginals agree and the joint distribution does not. Plot the pair by chain, "
              "and look for a sign symmetry or a second mode."};
    case Kind::slow_mixing:
      if (finding.severity == Severity::marginal)
        return {"The ESS of {p} is under the threshold",
                "About {n} more draws in each chain should clear it."};
      if (!finding.chains.empty())
        return {"The mixing of {p} is far slower in {c}",
                "Compare the chains' step sizes, and warm up for longer. Else run at least {n} "
                "more draws in each chain."};
      return {"Slow mixing leaves too few effective draws of {p} to tell",
              "Run at least {n} more draws in each chain, or reparameterise."};
    case Kind::e_bfmi:
      return {"E-BFMI is {n} in {c}, and should be above 0.3",
              "The sampler explores the energy levels slowly, as with heavy tails or funnels. "
              "Reparameterise."};
    case Kind::tree_depth:
      return {"{n}, in {c}",
              "Raise the maximum tree depth, or rescale and decorrelate the parameters."};
    case Kind::rhat:
      return {"The R-hat of {p} is over the threshold, by no more than chance gives",
              "About {n} more draws in each chain should clear it."};
    case Kind::heavy_tails:
      return {"The tails of {p} are heavy",
              "The mean, the sd and their MCSE are unreliable. Report quantiles."};
    case Kind::one_chain:
      return {"There is one chain, so a mode that it never found cannot show",
              "Run four chains from dispersed starting points."};
    case Kind::redundant:
      return {"Earlier parameters determine {p} linearly",
              "Such redundant parameters are expected of a simplex or a sum."};
    case Kind::constant: break;
  }
  return {"The draws of {p} are constant, and were not checked",
          "If they should vary, check the model."};
}

inline std::string filled(std::string_view text, const std::string& chains,
                          const std::string& parameters, const std::string& number) {
  std::string out;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '{')
      out += text[i];
    else
      out += text[i + 1] == 'c' ? chains : text[i + 1] == 'p' ? parameters : number, i += 2;
  }
  return out;
}

/// One finding from symptoms of one kind and severity, the worst first.
inline Finding merge(const std::vector<const Symptom*>& group, Index m, const Namer& name) {
  const Symptom& worst = *group[0];
  Finding finding{worst.kind, worst.severity};
  finding.direction = worst.direction;
  std::map<Index, bool> named;
  std::vector<bool> blamed(m);
  for (const Symptom* each : group) {
    for (Index p : each->parameters)
      if (!std::exchange(named[p], true)) finding.parameters.push_back(p);
    for (Index c : each->chains) blamed[c] = true;
    finding.burn_in = std::max(finding.burn_in, each->burn_in);
    finding.more_draws = std::max(finding.more_draws, each->more_draws);
  }
  for (Index c = 0; c < m; ++c)
    if (blamed[c]) finding.chains.push_back(c);

  const Index count = std::ssize(finding.chains);
  const std::string chains = count == m && m > 1 ? (m > 2 ? "all chains" : "both chains")
                                                 : concat(count > 1 ? "chains " : "chain ",
                                                          listed(finding.chains, grouped, 6));
  const auto [message, advice] = phrases(finding, count < m);
  finding.message = filled(message, chains, listed(finding.parameters, name, 3), worst.message);
  if (!worst.parameters.empty() && !worst.message.empty())
    finding.message +=
        (group.size() > 1 ? concat(". For ", listed(worst.parameters, name, 3), ", ") : ": ") +
        worst.message;
  finding.message += '.';
  finding.advice = filled(advice, "", "", grouped(std::max(finding.burn_in, finding.more_draws)));
  return finding;
}

/// Symptoms of one kind in the same chains make a finding. While that gives more than ten, the
/// mildest findings of each kind are joined.
inline std::vector<Finding> findings_of(std::vector<Symptom>& symptoms, Index m,
                                        const Namer& name) {
  std::stable_sort(symptoms.begin(), symptoms.end(), [](const Symptom& a, const Symptom& b) {
    return std::tie(a.severity, a.kind, b.strength) < std::tie(b.severity, b.kind, a.strength);
  });
  std::vector<std::vector<const Symptom*>> groups;
  for (Index most = 4; most == 4 || (most > 0 && groups.size() > 10); --most) {
    groups.clear();
    for (std::size_t i = 0, first = 0; i < symptoms.size(); ++i) {
      const Symptom& each = symptoms[i];
      if (i > 0 && (each.kind != symptoms[i - 1].kind || each.severity != symptoms[i - 1].severity))
        first = groups.size();
      // The burn-in is one number for the whole run.
      const std::size_t last = first + (each.kind == Kind::warmup ? 0 : most - 1);
      std::size_t at = first;
      while (at < std::min(last, groups.size()) && groups[at][0]->chains != each.chains) ++at;
      if (at == groups.size()) groups.emplace_back();
      groups[at].push_back(&each);
    }
  }
  std::vector<Finding> findings;
  for (const auto& group : groups) findings.push_back(merge(group, m, name));
  return findings;
}

}  // namespace mixwell::detail
