pub(super) fn run(_:super::arguments::Trace)->crate::error::Result<std::process::ExitCode>{todo!()}
