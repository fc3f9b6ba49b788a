//! The pass plugin: joins `shim.cpp`, which speaks to LLVM's pass manager, to tig-pta.

use std::ffi::{CStr, CString, c_char, c_void};
use tig_pta::for_plugin::{HostModule, run_pass};

/// `llvm::PassPluginLibraryInfo`, whose size the shim checks.
#[repr(C)]
pub struct PluginInfo([usize; if cfg!(feature = "llvm22") { 5 } else { 4 }]);

unsafe extern "C" {
    fn tig_pta_describe(info: *mut PluginInfo, version: *const c_char);
    fn tig_pta_remark(function: *mut c_void, changed_it: bool, text: *const c_char);
    fn tig_pta_warn(module: *mut c_void, text: *const c_char);
}

/// Rust exports no symbol that C++ defines, so the entry point is here.
#[unsafe(no_mangle)]
extern "C" fn llvmGetPassPluginInfo() -> PluginInfo {
    // A panic becomes a warning instead.
    std::panic::set_hook(Box::new(|_| {}));
    let mut info = PluginInfo(Default::default());
    unsafe {
        tig_pta_describe(&mut info, concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast())
    };
    info
}

/// Returns whether the module changed.
///
/// # Safety
/// `module` must be an `llvm::Module` that the caller lends, and `parameters` a C string.
#[unsafe(no_mangle)]
unsafe extern "C" fn tig_pta_run(
    module: *mut c_void,
    parameters: *const c_char,
    is_linked: bool,
) -> bool {
    let c_string = |text: &str| CString::new(text).unwrap_or_default();
    let parameters = unsafe { CStr::from_ptr(parameters) }.to_string_lossy();
    match run_pass(unsafe { HostModule::new(module) }, &parameters, is_linked) {
        Ok(remarks) => {
            for remark in &remarks {
                unsafe {
                    tig_pta_remark(
                        remark.function,
                        remark.changed_it,
                        c_string(&remark.text).as_ptr(),
                    )
                }
            }
            remarks.iter().any(|remark| remark.changed_it)
        }
        Err(cause) => {
            unsafe { tig_pta_warn(module, c_string(&cause).as_ptr()) };
            false
        }
    }
}
