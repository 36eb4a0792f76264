pub fn student(_:&str,_:Result<&crate::results::CheckResult,&str>,_:bool)->String{String::new()}
