"""The UVs and materials of a USD stage."""

from pathlib import Path
from typing import Any

import numpy as np

from . import _core

# For each image: the inputs of UsdPreviewSurface that it feeds, and from which channels.
FEEDS = {
    "color": [("diffuseColor", "rgb")],
    "normal": [("normal", "rgb")],
    "roughness": [("roughness", "g"), ("metallic", "b")],
    "emissive": [("emissiveColor", "rgb")],
    "occlusion": [("occlusion", "r")],
}


class Looks:
    """Defines a material for each paint. Its images are to be written beside the file."""

    def __init__(self, stage: Any, path: Path, paints: list[_core.Paint]) -> None:
        self.stage, self.stem = stage, path.stem
        self.files: dict[bytes, str] = {}
        self.materials = [self.define(number, paint) for number, paint in enumerate(paints)]

    def dress(self, prim: Any, uvs: Any, paints: Any) -> None:
        """`paints` has a number for each face, or one for all."""
        from pxr import Sdf, UsdGeom, UsdShade, Vt

        if len(uvs):
            st = UsdGeom.PrimvarsAPI(prim).CreatePrimvar(
                "st", Sdf.ValueTypeNames.TexCoord2fArray, "faceVarying"
            )
            st.Set(Vt.Vec2fArray.FromNumpy(np.array(uvs, np.float32)))
        used = np.unique(paints)
        for paint in used[used >= 0]:
            part = prim
            if len(used) > 1:
                faces = Vt.IntArray.FromNumpy(np.flatnonzero(paints == paint).astype(np.int32))
                part = UsdShade.MaterialBindingAPI.Apply(prim.GetPrim()).CreateMaterialBindSubset(
                    f"paint_{paint}", faces
                )
            UsdShade.MaterialBindingAPI.Apply(part.GetPrim()).Bind(self.materials[paint])

    def shader(self, material: Any, name: str, kind: str) -> Any:
        from pxr import UsdShade

        shader = UsdShade.Shader.Define(self.stage, material.GetPath().AppendChild(name))
        shader.CreateIdAttr(kind)
        return shader

    def define(self, number: int, paint: _core.Paint) -> Any:
        from pxr import Sdf, Tf, UsdShade

        types = Sdf.ValueTypeNames
        name = Tf.MakeValidIdentifier(f"{paint.name or 'paint'}_{number}")
        material = UsdShade.Material.Define(self.stage, f"/run/_materials/{name}")
        surface = self.shader(material, "surface", "UsdPreviewSurface")
        material.CreateSurfaceOutput().ConnectToSource(surface.ConnectableAPI(), "surface")
        for key, kind, value in (
            ("diffuseColor", types.Color3f, tuple(paint.color[:3])),
            ("emissiveColor", types.Color3f, tuple(paint.emissive)),
            ("normal", types.Normal3f, (0, 0, 1)),
            ("roughness", types.Float, paint.roughness),
            ("metallic", types.Float, paint.metallic),
            ("occlusion", types.Float, 1.0),
            ("opacity", types.Float, paint.color[3] if paint.is_transparent else 1.0),
        ):
            surface.CreateInput(key, kind).Set(value)
        for kind in paint.images:
            texture = self.define_texture(material, paint, kind)
            alpha = [("opacity", "a")] if kind == "color" and paint.is_transparent else []
            for key, channels in FEEDS[kind] + alpha:
                output = types.Float3 if channels == "rgb" else types.Float
                surface.GetInput(key).ConnectToSource(texture.CreateOutput(channels, output))
        return material

    def define_texture(self, material: Any, paint: _core.Paint, kind: str) -> Any:
        from pxr import Sdf

        types = Sdf.ValueTypeNames
        reader = self.shader(material, "st", "UsdPrimvarReader_float2")
        reader.CreateInput("varname", types.String).Set("st")
        image = paint.images[kind]
        suffix = "png" if image.startswith(b"\x89PNG") else "jpeg"
        file = self.files.setdefault(image, f"{self.stem}_image_{len(self.files) + 1}.{suffix}")
        scales = {
            "color": tuple(paint.color),
            "normal": (2, 2, 2, 1),
            "roughness": (1, paint.roughness, paint.metallic, 1),
            "emissive": (*paint.emissive, 1),
        }
        texture = self.shader(material, kind, "UsdUVTexture")
        for key, sort, value in (
            ("file", types.Asset, f"./{file}"),
            ("wrapS", types.Token, "repeat"),
            ("wrapT", types.Token, "repeat"),
            ("sourceColorSpace", types.Token, "sRGB" if kind in ("color", "emissive") else "raw"),
            ("scale", types.Float4, scales.get(kind, (1, 1, 1, 1))),
            ("bias", types.Float4, (-1, -1, -1, 0) if kind == "normal" else (0, 0, 0, 0)),
        ):
            texture.CreateInput(key, sort).Set(value)
        place = reader.CreateOutput("result", types.Float2)
        texture.CreateInput("st", types.Float2).ConnectToSource(place)
        return texture
