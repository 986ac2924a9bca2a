// Control groups, from files laid out as the kernel's cgroup-v1 and cgroup-v2 documents have them.
#include "transport/node_limits.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "support/scratch.hpp"

namespace redist::detail {
namespace {

class NodeLimits : public ::testing::Test {
 protected:
  NodeLimits() { write("proc/meminfo", "MemAvailable: 1000 kB\nSwapFree: 500 kB\n"); }

  void write(const std::string& path, const std::string& text) const {
    std::filesystem::create_directories(std::filesystem::path(root_ / path).parent_path());
    root_.write(path, text);
  }
  std::optional<Index> memory() const { return available_memory(root_.path()); }
  double cores() const { return core_quota(root_.path()); }

 private:
  testing::Scratch root_;
};

TEST_F(NodeLimits, WithoutGroupsAreThoseOfTheMachine) {
  EXPECT_EQ(memory(), 1500 * 1024);
  EXPECT_TRUE(std::isinf(cores()));
  write("proc/meminfo", "");
  EXPECT_EQ(memory(), std::nullopt);
}

TEST_F(NodeLimits, OfVersion1ComeFromAnyGroupAboveATask) {
  write("proc/self/cgroup",
        "9:memory:/slurm/job_7/step_0\n4:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/x\n0::/x\n");
  const std::string job = "sys/fs/cgroup/memory/slurm/job_7/";
  write(job + "step_0/memory.limit_in_bytes", "9223372036854771712\n");
  write(job + "memory.limit_in_bytes", "90000\n");
  write(job + "memory.stat",
        "rss 1\ntotal_cache 70000\ntotal_rss 9000\ntotal_shmem 1000\ntotal_swap 50\n");
  EXPECT_EQ(memory(), 80000 + 500 * 1024);
  write(job + "memory.memsw.limit_in_bytes", "95000\n");
  EXPECT_EQ(memory(), 84950);
  write(job + "step_0/memory.swappiness", "0\n");
  EXPECT_EQ(memory(), 80000);

  write("sys/fs/cgroup/cpu/slurm/job_7/cpu.cfs_quota_us", "-1\n");
  write("sys/fs/cgroup/cpu/slurm/cpu.cfs_quota_us", "250000\n");
  write("sys/fs/cgroup/cpu/slurm/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cores(), 2.5);
}

TEST_F(NodeLimits, OfVersion2CountSwapOnlyUpToItsOwnLimit) {
  write("proc/self/cgroup", "0::/job/task\n");
  write("sys/fs/cgroup/job/task/memory.max", "max\n");
  write("sys/fs/cgroup/job/memory.max", "90000\n");
  write("sys/fs/cgroup/job/memory.stat", "anon 9000\nfile 70000\nshmem 1000\n");
  write("sys/fs/cgroup/job/memory.swap.max", "0\n");
  EXPECT_EQ(memory(), 80000);
  write("sys/fs/cgroup/job/memory.swap.max", "700\n");
  write("sys/fs/cgroup/job/memory.swap.current", "200\n");
  EXPECT_EQ(memory(), 80500);

  write("sys/fs/cgroup/job/task/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/job/cpu.max", "300000 100000\n");
  EXPECT_EQ(cores(), 3);
}

TEST_F(NodeLimits, AreFoundWhereverTheGroupsAreMounted) {
  write("proc/self/cgroup", "5:memory:/docker/abc/job\n");
  write("proc/self/mountinfo",
        "30 25 0:26 /docker/abc /groups/mem rw,nosuid shared:9 - cgroup cgroup rw,memory\n"
        "31 25 0:27 /docker/abc /groups/other rw - cgroup cgroup rw,pids\n");
  write("groups/mem/job/memory.memsw.limit_in_bytes", "4096\n");
  write("groups/other/job/memory.memsw.limit_in_bytes", "1\n");
  EXPECT_EQ(memory(), 4096);
}

}  // namespace
}  // namespace redist::detail
