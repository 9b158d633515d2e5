// What the headers of GCC 11 and 12 call and manylinux_2_28 lacks. With these few symbols of its
// own, the module can share the host's libstdc++ and need not carry a second one.

#include <unwind.h>

#include <new>

// glibc's hint that atomic operations may be skipped. Zero is always safe.
extern "C" {
char __libc_single_threaded = 0;
}

namespace bnslrm::old_runtime {

// The headers declare these as private or internal, so they go by their linker names.
// A std::exception_ptr is one pointer, to the thrown object.
[[noreturn]] void throw_bad_length() asm("_ZSt28__throw_bad_array_new_lengthv");
void add_reference(void** self) noexcept asm("_ZNSt15__exception_ptr13exception_ptr9_M_addrefEv");
void release(void** self) noexcept asm("_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv");
// libstdc++'s own exception_ptr(void*), which counts a reference.
void construct(void** self, void* thrown) noexcept
    asm("_ZNSt15__exception_ptr13exception_ptrC1EPv");

void throw_bad_length() { throw std::bad_array_new_length(); }

void add_reference(void** self) noexcept {
  void* copy = nullptr;
  construct(&copy, *self);
}

void release(void** self) noexcept {
  // The ABI puts the unwinder's header just before the object. Deleting it drops one reference,
  // as the end of a catch block does.
  if (*self != nullptr) _Unwind_DeleteException(static_cast<_Unwind_Exception*>(*self) - 1);
  *self = nullptr;
}

}  // namespace bnslrm::old_runtime
