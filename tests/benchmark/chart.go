package main

import (
	"bytes"
	"fmt"
)

// chart draws each contender's cost, as the mean over the frameworks it is for.
func (all results) chart() []byte {
	bars := []struct {
		label, name string
		ns          float64
	}{
		{label: "formsauth", name: signedIn},
		{label: "fiber encryptcookie", name: withEncrypt},
		{label: "golang-jwt, HS256", name: withJWT},
		{label: "gorilla CookieStore", name: withGorilla},
	}
	longest := 0.0
	for i := range bars {
		n := 0.0
		for _, f := range frameworks {
			if ns, _, ok := all.cost(f.name, bars[i].name); ok {
				bars[i].ns, n = bars[i].ns+ns, n+1
			}
		}
		bars[i].ns /= n
		longest = max(longest, bars[i].ns)
	}

	var b bytes.Buffer
	b.WriteString(`<svg xmlns="http://www.w3.org/2000/svg" width="680" height="190" font-family="sans-serif" font-size="14" fill="#1f2328">
<title>Time added to a signed-in request</title>
<rect width="680" height="190" rx="8" fill="#fff"/>
<text x="16" y="28" font-weight="bold">Time added to a signed-in request (mean over frameworks; less is better)</text>
`)
	for i, bar := range bars {
		y, width, colour := 46+34*i, 440*max(bar.ns, 0)/longest, "#8c959f"
		if bar.name == signedIn {
			colour = "#0969da"
		}
		fmt.Fprintf(&b, `<text x="16" y="%d">%s</text><rect x="160" y="%d" width="%.1f" height="24" fill="%s"/><text x="%.1f" y="%[1]d">%.1[7]f µs</text>`+"\n",
			y+17, bar.label, y, width, colour, 168+width, bar.ns/1000)
	}
	b.WriteString("</svg>\n")
	return b.Bytes()
}
