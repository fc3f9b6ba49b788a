use libmimalloc_sys::{mi_option_purge_delay, mi_option_set_default, mi_register_error};
use std::ffi::{c_int, c_long, c_void};
use std::io::Write;

/// In milliseconds. One phase reuses what the last one freed, and pages that have been given back
/// must be faulted in again.
const PURGE_DELAY: c_long = 30_000;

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
        mi_option_set_default(mi_option_purge_delay, PURGE_DELAY);
        mi_register_error(Some(report_allocation_failure), std::ptr::null_mut());
    }
    tig_pta::run()
}
