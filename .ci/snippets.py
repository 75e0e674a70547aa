"""Makes a C# program of each snippet in the manual, and runs it."""

import pathlib
import re
import subprocess
import sys

ROOT = pathlib.Path(__file__).resolve().parent.parent
PROJECT = f"""<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup>
    <OutputType>Exe</OutputType>
    <TargetFramework>net10.0</TargetFramework>
    <ImplicitUsings>enable</ImplicitUsings>
  </PropertyGroup>
  <ItemGroup>
    <Reference Include="{ROOT}/src/Sgs.Cli/bin/Release/net10.0/*.dll" />
  </ItemGroup>
</Project>
"""


def main(folder: pathlib.Path) -> None:
    folder.mkdir()
    (folder / "Snippet.csproj").write_text(PROJECT)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        for snippet in re.findall(r"```csharp\n(.*?)```", page.read_text(), re.DOTALL):
            print(f"running a snippet of {page.name}", flush=True)
            (folder / "Program.cs").write_text(snippet)
            subprocess.run(["dotnet", "run", "-c", "Release"], cwd=folder, check=True)


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
