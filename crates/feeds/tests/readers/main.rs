//! The readers, on small files written for these tests in each publisher's format, and the live feeds' client.

mod files;
mod fuzz;
mod live;
mod logs;
mod publishers;
mod samples;
