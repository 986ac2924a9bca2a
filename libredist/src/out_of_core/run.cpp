#include "out_of_core/run.hpp"

#include <cmath>
#include <filesystem>
#include <map>

#include "algebra/named.hpp"
#include "out_of_core/nest.hpp"
#include "storage/blas.hpp"

namespace redist::detail {
namespace {

/// The tensors' files. Those of intermediate results must be seen by all ranks, since the next step
/// cuts them differently.
class StepFiles {
 public:
  StepFiles(const OutOfCorePlan& plan, const FileRequest& request, const Communicator& everyone,
            const Draft& output)
      : plan_(plan), request_(request), everyone_(everyone), output_(output), headers_(plan.files) {
    const std::string beside_output = std::filesystem::path(output.path()).parent_path();
    scratch_ = request.files.scratch.empty() ? beside_output : request.files.scratch;
    everyone.fail_together([&] {
      std::error_code ignored;
      if (request.output &&
          std::filesystem::absolute(scratch_, ignored).lexically_normal() ==
              std::filesystem::absolute(*request.output, ignored).lexically_normal())
        throw InputError("the scratch folder and the output have the same name");
      // Any fault shows again, with its cause, in the trial.
      std::filesystem::create_directory(scratch_, ignored);
      const File trial(scratch_, File::Mode::scratch);
    });
    // This claims the result's space, and is all there is to do for a plan without steps.
    const std::unique_ptr<File> result = output.open_to_write(headers_[plan.result]);
    if (plan.steps.empty() && !zero_is_zero_bytes(plan.algebra))
      everyone.fail_together([&] { write_zeros(*result); });
    output.close(*result);
    const bool is_shared = plan.steps.size() > 1 && draft_in(scratch_)->is_seen_by_all();
    shared_ = is_shared ? scratch_ : beside_output;
  }

  const std::string& scratch_folder() const { return scratch_; }

  std::vector<OpenTensor> open(const FileProduct& product) {
    std::vector<OpenTensor> tensors;
    for (const StoredTensor& tensor : product.tensors) {
      open_.push_back(tensors.empty() ? create(tensor.file) : open_to_read(tensor.file));
      tensors.push_back({open_.back().get(), headers_[tensor.file]});
    }
    return tensors;
  }

  /// An intermediate result is used once.
  void close(const FileProduct& product) {
    // Rank 0 removes the files that were read, once no rank has them open.
    open_.resize(1);
    everyone_.fail_together([&] { open_[kTensorC]->close(); });
    open_.clear();
    for (int tensor = kTensorA; tensor < count_of(product.tensors); ++tensor)
      between_.erase(product.tensors[tensor].file);
  }

 private:
  /// The ranks take turns.
  void write_zeros(File& file) const {
    const NpyHeader& header = headers_[plan_.result];
    const Index size = plan_.algebra.size;
    const Buffer zeros(std::min(plan_.limit, BoxIo::kBufferBytes) / size * size);
    fill_with_zeros(plan_.algebra, zeros.size() / size, {zeros.data(), size});
    for (Index at = everyone_.rank() * zeros.size(); at < header.data_bytes();
         at += everyone_.size() * zeros.size())
      file.write(header.data_offset + at, zeros.data(),
                 std::min(zeros.size(), header.data_bytes() - at));
  }

  std::unique_ptr<Draft> draft_in(const std::string& folder) const {
    return std::make_unique<Draft>(everyone_, folder + "/(an intermediate result)",
                                   request_.drafts);
  }

  std::unique_ptr<File> create(int number) {
    const Draft& draft = number == plan_.result ? output_ : *(between_[number] = draft_in(shared_));
    return draft.open_to_write(headers_[number]);
  }

  std::unique_ptr<File> open_to_read(int number) const {
    if (number > plan_.result) return between_.at(number)->open_to_read();
    std::unique_ptr<File> file;
    everyone_.fail_together(
        [&] { file = std::make_unique<File>(request_.inputs[number], File::Mode::read); });
    return file;
  }

  const OutOfCorePlan& plan_;
  const FileRequest& request_;
  const Communicator& everyone_;
  const Draft& output_;
  std::vector<NpyHeader> headers_;
  std::string scratch_;
  std::string shared_;
  std::map<int, std::unique_ptr<Draft>> between_;
  std::vector<std::unique_ptr<File>> open_;
};

}  // namespace

Traffic run_out_of_core(const OutOfCorePlan& plan, const FileRequest& request, GridState& grid,
                        const Draft& output) {
  const Communicator& everyone = grid.communicator();
  StepFiles files(plan, request, everyone, output);
  const Buffer memory = grid.allocate(plan.memory());
  const Options& options = request.options;
  const BlasThreads threads(options.threads > 0 ? options.threads : grid.own_cores());
  double seconds = 0;
  for (const OutOfCoreStep& step : plan.steps) seconds += step.seconds;

  const auto show = [&](double done) {
    try {
      if (request.files.progress) request.files.progress(done);
    } catch (const std::exception&) {
      throw;
    } catch (...) {
      // Only standard exceptions can be told to the other ranks.
      throw Error("the progress function has thrown");
    }
  };
  everyone.fail_together([&] { show(0); });
  Traffic counted;
  double seconds_done = 0;
  for (const OutOfCoreStep& step : plan.steps) {
    const auto progress = [&](double part) {
      show((seconds_done + part * step.seconds) / seconds);
    };
    counted += run_nest(step.product, step.scheme, files.open(step.product),
                        {grid, options, files.scratch_folder(), memory.data(), progress});
    files.close(step.product);
    seconds_done += step.seconds;
  }
  everyone.fail_together([&] { show(1); });
  for (double* bytes : {&counted.read, &counted.written, &counted.sent})
    *bytes = static_cast<double>(everyone.sum(std::llround(*bytes)));
  return counted;
}

}  // namespace redist::detail
