// Four lattice points and their columns within a panel. The column is −1 for those that pad the last four.
struct Points { x: vec4i, y: vec4i, z: vec4i, column: vec4i }
