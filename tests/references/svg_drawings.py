"""Random SVG drawings, 100 units square, each of which exercises one part of the standard."""

from random import Random

COLOURS = ("red", "blue", "lime")


class Draughtsman(Random):
    """Each name in `KINDS` is a method that returns the body of a drawing."""

    def n(self, low: float = 20, high: float = 80) -> str:
        return f"{self.uniform(low, high):.2f}"

    def ns(self, count: int, low: float = 20, high: float = 80) -> str:
        return self.choice([" ", ",", " , "]).join(self.n(low, high) for _ in range(count))

    def one(self, *choices: str) -> str:
        return self.choice(choices)

    def size(self, low: float = 20, high: float = 60) -> str:
        unit, pixels = self.choice([("px", 1), ("%", 1), ("%", 1), ("mm", 3.78), ("pt", 1.33), ("em", 16), ("in", 96), ("Q", 0.95)])  # fmt: skip
        return self.n(low / pixels, high / pixels) + unit

    def data(self) -> str:
        text = f"M{self.ns(2)}"
        for letter in self.choices("LHVCSSQTTAAMZ", k=self.randint(2, 6)):
            relative = self.random() < 0.5
            span = (-20, 20) if relative else (20, 80)
            text += letter.lower() if relative else letter
            for _ in range(self.choice([1, 1, 2]) if letter != "Z" else 0):
                if letter == "A":
                    gap = self.one("", " ")
                    radii = self.one(self.ns(2, 8, 30), self.ns(2, 8, 30), "0 9", "-14 9")
                    text += (
                        f" {radii} {self.n(-200, 200)} {self.one(*'01')}{gap}{self.one(*'01')}{gap}"
                    )
                count = {"H": 1, "V": 1, "C": 6, "S": 4, "Q": 4}.get(letter, 2)
                text += self.ns(count, *span) + " "
        return text

    def geometry(self, tag: str) -> dict[str, str]:
        radii = {key: self.size(5, 30) for key in self.sample(["rx", "ry"], self.randint(0, 2))}  # fmt: skip
        centre = {"cx": self.size(), "cy": self.size()}
        return {
            "rect": {key: self.size() for key in ("x", "y", "width", "height")} | radii,
            "circle": centre | {"r": self.size(5, 30)},
            "ellipse": centre | {"rx": self.size(5, 30)} | radii,
            "line": {key: self.size(10, 90) for key in ("x1", "y1", "x2", "y2")},
            "path": {"d": self.data()},
        }.get(tag, {"points": self.ns(10, 10, 90)})

    def shape(self, extra: str = "", tag: str = "") -> str:
        tag = tag or self.one("rect", "circle", "ellipse", "line", "path", "polygon", "polyline")
        return f"<{tag} {' '.join(f'{k}={v!r}' for k, v in self.geometry(tag).items())} {extra}/>"

    def turn(self) -> str:
        steps = [
            f"translate({self.ns(self.randint(1, 2), -15, 15)})",
            f"rotate({self.n(-20, 20)})",
            f"rotate({self.n(-180, 180)} {self.ns(2, 40, 60)})",
            f"scale({self.ns(self.randint(1, 2), 0.8, 1.2)})",
            f"skew{self.one(*'XY')}({self.n(-20, 20)})",
            f"matrix(1 {self.ns(2, -0.2, 0.2)} 1 {self.ns(2, -9, 9)})",
        ]
        return f'transform="{self.one(" ", ",").join(self.sample(steps, 2))}"'

    def fit(self) -> str:
        sides = ("Min", "Mid", "Max")
        align = self.one("none", *[f"x{self.one(*sides)}Y{self.one(*sides)}"] * 3)
        view = f'viewBox="{self.ns(2, -10, 20)} {self.ns(2, 60, 110)}" preserveAspectRatio="{align} {self.one("meet", "slice")}"'
        return self.one(view, view, "") + self.one("", "", ' overflow="visible"', ' style="overflow:auto"')  # fmt: skip

    def paths(self) -> str:
        return self.shape(tag="path") + self.shape('stroke="blue"', "path")

    def shapes(self) -> str:
        return f'<svg viewBox="0 0 120 70" font-size="{self.one("12", "120%")}">{self.shape()}{self.shape()}</svg>'

    def css_geometry(self) -> str:
        tag = self.one("rect", "circle", "ellipse", "path", "line")
        pairs = (self.geometry(tag) | self.choice([{}, {"ry": "auto"}])).items()
        css = ";".join(f"d:path('{v}')" if k == "d" else f"{k}:{v}" for k, v in pairs)
        return self.one(self.shape(f'style="{css}"', tag), f"<style>{tag}{{{css}}}</style>{self.shape(tag=tag)}")  # fmt: skip

    def transforms(self) -> str:
        origin = self.one("center", "right top", "bottom", "top left", f"{self.size()} {self.size()}", self.size())  # fmt: skip
        css = [
            f"transform-box:{self.one('fill-box', 'fill-box', 'view-box')}",
            f"rotate:{self.one(self.n(-40, 40) + 'deg', self.n(-0.1, 0.1) + 'turn')}",
            f"scale:{self.n(0.8, 1.2)} {self.n(80, 120)}%",
            f"translate:{self.size(-9, 9)} {self.size(-9, 9)}",
            f"transform:{self.one('none', 'rotate(20)', 'translate(4px 9px)', 'skew(9deg,0.1rad)', 'translateY(10%) rotate(30grad) scaleX(-1)')}",
        ]
        extra = f'{self.turn()} transform-origin="{origin}" style="{";".join(self.sample(css, self.randint(0, 4)))}"'
        return self.one(
            self.shape(extra),
            f"<g {extra}>{self.shape(self.turn())}{self.shape('stroke="none"')}</g>",
            f'<defs>{self.shape("id='a'")}</defs><use href="#a" x="9" y="-7" {extra}/>',
        )

    def viewports(self) -> str:
        place = f'x="{self.size(0, 25)}" y="{self.size(0, 25)}"'
        size = self.one("", *[f'width="{self.size(50, 80)}" height="{self.size(50, 80)}"'] * 3)
        body = self.shape() + self.shape() + self.shape()
        tag = self.one("symbol", "svg")
        return self.one(
            f"<svg {place} {size} {self.fit()} {self.one('', self.turn())}>{body}</svg>",
            f'<defs><{tag} id="a" {self.one("", "x='5' width='70'")} {self.fit()}>{body}</{tag}></defs><use href="#a" {place} {size} {self.turn()}/>',
        )

    def clips(self) -> str:
        def area(extra: str = "") -> str:
            rule = f'clip-rule="{self.one("evenodd", "nonzero")}" {extra}'
            return self.shape(rule, self.one("rect", "circle", "polygon"))

        clip = self.one(
            f'<clipPath id="c" {self.turn()}>{area()}{area(self.turn())}</clipPath>',
            f'<clipPath id="c" clip-path="url(#d)">{area()}{area()}</clipPath>',
            f'<clipPath id="c">{area("clip-path='url(#d)'")}{area("display='none'")}<use href="#e" x="9"/></clipPath>',
            f'<clipPath id="c" clipPathUnits="objectBoundingBox" {self.one("", "transform='translate(9)'")}><circle cx=".5" cy=".4" r=".45"/></clipPath>',
        )
        body, extra = self.shape() + self.shape() + self.shape(), 'clip-path="url(#c)"'
        return f'{clip}<clipPath id="d">{area("id='e'")}</clipPath>' + self.one(
            f"<g {extra} {self.turn()}>{body}</g>",
            f'<defs><g id="a">{body}</g></defs><use href="#a" x="8" y="-6" {extra}/>',
            f'<svg x="9" viewBox="9 0 110 90" {extra}>{body}</svg>',
        )

    def cascade(self) -> str:
        def declaration() -> str:
            colour = self.one(*COLOURS, "#00F", "rgb(100% 0% 0%)", "hsl(120,100%,50%)")
            return self.one(
                f"stroke:{colour}", f"STROKE: /* a */ {colour}", f"color:{colour}", f"--c:{colour}",
                "stroke:currentColor", "stroke:var(--c)", f"stroke:var(--d,var(--c,{colour}))",
                f"stroke:{self.one('inherit', 'initial', 'unset', 'transparent', 'url(#swatch)', 'url(#no) blue')}",
                self.one("display:none", "visibility:hidden", "visibility:visible", "opacity:0", "stroke-width:0mm", "stroke-opacity:0%"),
            ) + self.one("", "", " !important")  # fmt: skip

        selectors = ["g", ".a", "g > .b", "#p", ".a + *", ".b ~ *", "g :first-child", "[class=b]", "g g :not(.a)", ":nth-child(2n)", "g:hover", ".a.b", "use", "g #p"]  # fmt: skip
        rules = [f"{self.one(*selectors)}{{{declaration()}}}" for _ in range(7)]
        rules[0] = (
            f"@media {self.one('print', 'screen', 'not print', 'print, all', '(prefers-color-scheme: dark)')}{{{rules[0]}}}"
        )
        a, b, c, d = (f'class="{self.one("a", "b", "a b")}" style="{self.one("", declaration())}"' for _ in range(4))  # fmt: skip
        return (
            f'<style>{"".join(rules)}</style><linearGradient id="swatch" gradientUnits="userSpaceOnUse"><stop stop-color="blue"/></linearGradient>'
            f'<g color="blue" {a}>{self.shape(b)}<g>{self.shape(c + " id='p'")}{self.shape(d)}</g></g><use href="#p" x="9"/>{self.shape()}'
        )

    def conditions(self) -> str:
        tests = ["", 'systemLanguage="de"', 'systemLanguage="fr, en-US"', 'systemLanguage="en"', 'systemLanguage=""', 'requiredExtensions="x"', 'requiredFeatures="x"', 'display="none"']  # fmt: skip
        a, b, c, d = (self.shape(self.one(*tests)) for _ in range(4))
        return f"<switch>{a}{b}{c}</switch>{d}{self.shape()}"

    def dashes(self) -> str:
        pattern = " ".join(self.size(4, 12) for _ in range(self.randint(1, 3)))
        extra = self.one("", "", f'pathLength="{self.n(60, 120)}"', 'vector-effect="non-scaling-stroke"')  # fmt: skip
        if "vector" in extra:
            pattern, extra = self.ns(2, 20, 50), extra + ' stroke-width="2"'
        return self.shape(f'stroke="lime" stroke-dasharray="{pattern}" stroke-dashoffset="{self.n(-20, 20)}" {extra} {self.turn()}')  # fmt: skip


KINDS = "paths shapes css_geometry transforms viewports clips cascade conditions dashes".split()  # noqa: SIM905


def drawing(seed: int, pixels: int) -> tuple[str, str]:
    """The kind and the text of a drawing."""
    kind = KINDS[seed % len(KINDS)]
    return kind, (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{pixels}" height="{pixels}" viewBox="0 0 100 100" '
        f'fill="none" stroke="red" stroke-width=".4" stroke-linejoin="round">{getattr(Draughtsman(seed), kind)()}</svg>'
    )
