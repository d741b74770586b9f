//! Tests of the library, a module for each topic.

mod layers;
mod oracles;
mod released;
mod rounds;
