namespace Sgs;

/// <summary>The parts of the input that an error can blame. Only a job knows where they stand in its file.</summary>
internal enum Input
{
    Hamiltonian, ModelFile, Sites, Spins, Length, Channels, Orbitals, CrystalField, Gamma, Hopping, HalfBandwidth,
    WilsonSites, WilsonLambda, Coulomb, SpinOrbit, Temperature,
    Sector, Up, Down, Particles, Parity,
    Tolerance, Accuracy, MaxRank, TimeLimit, Method, Compress, Project,
    Operators, EntropyCuts, GreensFunctionSite, Levels, Conductance, Threshold,
    LatticeU, LatticeBandwidth, ChemicalPotential, Filling, LoopTolerance, MaxIterations, Resolution, Mesh,
}
