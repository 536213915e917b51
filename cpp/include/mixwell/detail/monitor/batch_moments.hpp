// The moments of a chain's successive batches, in memory that does not grow with the chain.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "../support/simd.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The means of some draws, and the sums of products of their deviations: p squares, or the lower
/// triangle of all p x p by rows.
struct Moments {
  Index count = 0;
  std::vector<double> mean, products;

  /// The update of Chan, Golub and LeVeque (1979), which subtracts no large sums.
  void merge(const Moments& other) {
    if (other.count == 0) return;
    if (count == 0) return void(*this = other);
    const Index p = std::ssize(mean);
    const double share = double(other.count) / double(count + other.count),
                 weight = double(count) * share;
    const bool cross = std::ssize(products) > p;
    for (Index i = 0, at = 0; i < p; ++i)
      for (Index j = cross ? 0 : i; j <= i; ++j, ++at)
        products[at] +=
            other.products[at] + weight * (other.mean[i] - mean[i]) * (other.mean[j] - mean[j]);
    for (Index i = 0; i < p; ++i) mean[i] += share * (other.mean[i] - mean[i]);
    count += other.count;
  }
};

/// When `capacity` batches are full, neighbours merge and the batch size doubles. Means are
/// measured from the chain's first draw, and the open batch's sums from its own, so an offset costs
/// no digits.
class BatchMoments {
 public:
  BatchMoments(Index parameters, Index capacity, bool cross)
      : capacity_(capacity),
        origin_(parameters),
        first_(parameters),
        sums_(parameters),
        products_(cross ? parameters * (parameters + 1) / 2 : parameters) {}

  void add(const double* x) {
    const Index p = std::ssize(first_);
    if (open_ == 0) std::copy_n(x, p, first_.data());
    if (open_ == 0 && full_.empty()) origin_ = first_;
    const double* MIXWELL_RESTRICT first = first_.data();
    double* MIXWELL_RESTRICT sums = sums_.data();
    double* MIXWELL_RESTRICT products = products_.data();
    if (std::ssize(products_) == p) {
      Index i = 0;
      const auto step = [&](auto at) {
        const auto d = at(x + i) - at(first + i);
        store(sums + i, at(sums + i) + d);
        store(products + i, at(products + i) + d * d);
      };
      for (; i + lanes <= p; i += lanes) step([](const double* from) { return load(from); });
      for (; i < p; ++i) step([](const double* from) { return *from; });
    } else {
      for (Index i = 0; i < p; products += ++i) {
        const double d = x[i] - first[i];
        sums[i] += d;
        for (Index j = 0; j <= i; ++j) products[j] += d * (x[j] - first[j]);
      }
    }
    if (++open_ == size_) close();
  }

  const std::vector<double>& origin() const { return origin_; }
  Index batch_size() const { return size_; }

  /// The full batches after the first `burn_in` of the draws, rounded up to a whole batch.
  std::span<const Moments> kept(double burn_in) const {
    const double dropped = std::floor(burn_in * double(std::ssize(full_) * size_ + open_) + 1e-9);
    return std::span(full_).subspan(std::min(std::ssize(full_), ceil_div(Index(dropped), size_)));
  }

  /// Of those and the open batch.
  Moments total(double burn_in) const {
    Moments all;
    for (const Moments& batch : kept(burn_in)) all.merge(batch);
    all.merge(open_batch());
    return all;
  }

  /// Passes every number of the state to `archive`, which may replace it.
  template <class Archive>
  void serialise(Archive& archive) {
    Index count = std::ssize(full_);
    archive(size_, 1, Index(1) << 52), archive(open_, 0, size_ - 1),
        archive(count, 0, capacity_ - 1);
    for (std::vector<double>* values : {&origin_, &first_, &sums_, &products_}) archive(*values);
    full_.resize(count, {size_, sums_, products_});
    for (Moments& batch : full_) archive(batch.mean), archive(batch.products);
  }

 private:
  Moments open_batch() const {
    if (open_ == 0) return {};
    const Index p = std::ssize(first_);
    const bool cross = std::ssize(products_) > p;
    Moments batch{open_, sums_, products_};
    for (Index i = 0, at = 0; i < p; ++i) {
      const double offset = sums_[i] / double(open_);
      batch.mean[i] = (first_[i] - origin_[i]) + offset;
      for (Index j = cross ? 0 : i; j <= i; ++j) batch.products[at++] -= offset * sums_[j];
    }
    return batch;
  }

  void close() {
    full_.push_back(open_batch());
    open_ = 0;
    std::fill(sums_.begin(), sums_.end(), 0);
    std::fill(products_.begin(), products_.end(), 0);
    if (std::ssize(full_) < capacity_) return;
    for (Index k = 0; k < capacity_ / 2; ++k) {
      full_[2 * k].merge(full_[2 * k + 1]);
      std::swap(full_[k], full_[2 * k]);
    }
    full_.resize(capacity_ / 2);
    size_ *= 2;
  }

  Index capacity_, size_ = 1, open_ = 0;
  std::vector<double> origin_, first_, sums_, products_;
  std::vector<Moments> full_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail
