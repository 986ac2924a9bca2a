#include "contender.hpp"
#include "plan/direct.hpp"

namespace redist::bench {

Contender bare_exchange(Workload& workload) {
  using namespace detail;
  const Communicator& ranks = workload.communicator();
  const AgreedRequest request =
      agree_on_request(workload.source().layout, workload.target().layout, workload.job().options,
                       workload.element(), workload.element());
  const Leg leg = legs_of(direct_plan(*request.problem), *request.problem).front();
  const Schedule schedule(leg, ranks.rank());
  std::vector<Index> elements(ranks.size());
  for (const Link& link : schedule.sends())
    elements[schedule.group().ranks()[link.member]] = schedule.outgoing().size(link.piece);
  const std::vector<Interval> sent = laid_end_to_end(elements);
  const std::vector<Interval> received = laid_end_to_end(ranks.tell_each(elements));
  const Index size = workload.job().element_size;
  const auto memory = std::make_shared<Buffer>((sent.back().end + received.back().end) * size);
  return {"bare exchange",
          [=, &ranks] {
            ranks.exchange(size, memory->data(), sent, memory->data() + sent.back().end * size,
                           received);
          },
          false};
}

}  // namespace redist::bench
