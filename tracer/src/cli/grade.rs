pub(super) fn run(_:&super::arguments::Grade,_:&super::terminal::Terminal)->crate::error::Result<std::process::ExitCode>{todo!()}
