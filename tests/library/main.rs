//! Tests of the library, a module for each topic.

mod oracles;
mod released;
mod rounds;
