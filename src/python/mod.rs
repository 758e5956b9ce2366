//! The native half of the Python package, `gradus._native`. Like the command, it uses only the
//! library's public API.
//!
//! It converts and calls, and gives records as plain tuples. The classes that users meet, with their
//! docstrings and their looks, are in `gradus/`, where `_native.pyi` declares what is here.

mod call;
#[expect(dead_code, reason = "the command puts more into words than Python does")]
#[path = "../session/explain.rs"]
mod explain;
mod fit;
mod frame;
mod model;
mod program;
mod records;
mod update;
mod value;

use pyo3::prelude::*;

/// The system's allocator would fault in every page of each large buffer anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<frame::Frame>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<program::Program>()?;
    module.add_class::<program::Solution>()?;
    module.add_class::<update::Changes>()?;
    module.add_class::<update::Update>()
}
