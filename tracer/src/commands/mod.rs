//! One job for each command. A job takes typed requests and gives results: it reads no argument and prints nothing.

pub mod bless;
pub mod check;
pub mod debug;
pub mod doctor;
pub mod export;
pub mod fuzz;
pub mod grade;
pub mod replay;
pub mod selfcheck;
pub mod tester;
pub mod trace;
