use std::ffi::{c_int, c_void};
use std::io::Write;

/// It serves LLVM too, whose reader spends much of its time allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// mimalloc's `new` aborts in silence, and the supervisor needs to know why.
extern "C" fn report_allocation_failure(error: c_int, _: *mut c_void) {
    if matches!(error, libc::ENOMEM | libc::EOVERFLOW) {
        let _ = std::io::stderr().write_all(b"out of memory\n");
    }
}

fn main() -> std::process::ExitCode {
    #[expect(unsafe_code)]
    unsafe {
        libmimalloc_sys::mi_register_error(Some(report_allocation_failure), std::ptr::null_mut());
    }
    tig_pta::run()
}
