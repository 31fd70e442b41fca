// The benchmark's program for the C++ library, which throws from inside it.
#include <stdexcept>
#include <string>

int main() {
  try {
    return std::string("short").substr(9).size();
  } catch (const std::out_of_range &) {
    return 0;
  }
}
