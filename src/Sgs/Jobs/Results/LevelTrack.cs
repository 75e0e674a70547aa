namespace Sgs.Jobs;

/// <summary>One level through the points of a sweep at which it is listed.</summary>
/// <param name="Name">Its quantum numbers, and its place among the levels that have those.</param>
/// <param name="Points">By the points' folders.</param>
internal sealed record LevelTrack(string Name, Dictionary<string, EnergyLevel> Points)
{
    public EnergyLevel? At(SweepRow row) => Points.GetValueOrDefault(row.Point.Folder);

    /// <summary>Levels cross only if they differ in a number that all points conserve, so those follow them.</summary>
    public static LevelTrack[] Of(List<SweepRow> rows)
    {
        static EnergyLevel[] LevelsOf(SweepRow row) => row.Result?.Measurements.Levels ?? [];
        EnergyLevel[] bound = [.. rows.SelectMany(LevelsOf).Where(level => !level.InContinuum)];
        bool hasParticles = bound.All(level => level.Sector.Particles is not null);
        bool hasSz = bound.All(level => level.Sector.Sz is not null);
        bool hasSpin = bound.All(level => level.TotalSpin is not null);
        string NameOf(EnergyLevel level) => LevelTables.Name(
            new(0, 0, level.Sector with
            {
                Particles = hasParticles ? level.Sector.Particles : null,
                Sz = hasSz ? level.Sector.Sz : null,
            })
            {
                TotalSpin = hasSpin ? level.TotalSpin : null,
                InContinuum = level.InContinuum,
            });
        return [..
            from row in rows.DistinctBy(row => row.Point.Folder)
            from alike in LevelsOf(row).GroupBy(NameOf)
            from one in alike.Index()
            where one.Index == 0 || !one.Item.InContinuum
            let name = one.Item.InContinuum ? alike.Key : $"{alike.Key} #{one.Index}"
            group (row.Point.Folder, one.Item) by name into track
            select new LevelTrack(track.Key, track.ToDictionary())];
    }
}
