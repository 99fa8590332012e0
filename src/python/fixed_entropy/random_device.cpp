// fTetWild shuffles its points by std::random_device, and takes no seed. The process that runs it
// loads this first, so that libstdc++'s device gives the same numbers each time.
#include <random>

#ifdef __GLIBCXX__
// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming): libstdc++'s name
std::random_device::result_type std::random_device::_M_getval() {
  static std::minstd_rand numbers;
  return static_cast<result_type>(numbers());
}
#endif
