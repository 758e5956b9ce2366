//! Files to facts, and facts to files.
