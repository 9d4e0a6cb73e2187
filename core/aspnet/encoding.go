package aspnet

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]{1,40})["']`)

// decodeText returns a file as UTF-8 with LF line ends. The bytes count for
// more than the XML declaration, which editors leave as it was when they save
// in another encoding.
//
// What is not Unicode is read as Windows-1252. If the file does not declare
// that, doubt is the encoding that it does declare, or "utf-8".
func decodeText(b []byte) (text, doubt string) {
	starts := func(prefix string) bool { return bytes.HasPrefix(b, []byte(prefix)) }
	switch {
	case starts("\xFF\xFE\x00\x00"):
		text = decodeUTF32(b, binary.LittleEndian)
	case starts("\x00\x00\xFE\xFF"):
		text = decodeUTF32(b, binary.BigEndian)
	case starts("\xFF\xFE"), len(b) > 1 && b[0] != 0 && b[1] == 0:
		text = decodeUTF16(b, binary.LittleEndian)
	case starts("\xFE\xFF"), len(b) > 1 && b[0] == 0 && b[1] != 0:
		text = decodeUTF16(b, binary.BigEndian)
	case utf8.Valid(b):
		text = string(b)
	default:
		doubt = "utf-8"
		if m := declaredEncoding.FindSubmatch(b); m != nil {
			doubt = strings.ToLower(string(m[1]))
		}
		text = decode1252(b, strings.HasPrefix(doubt, "utf"))
		switch doubt {
		case "windows-1252", "cp1252", "iso-8859-1", "latin1":
			doubt = ""
		}
	}
	text = strings.TrimRight(strings.TrimLeft(text, "\uFEFF"), "\x00\x1A")
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), doubt
}

func decodeUTF16(b []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = order.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}

func decodeUTF32(b []byte, order binary.ByteOrder) string {
	runes := make([]rune, len(b)/4)
	for i := range runes {
		runes[i] = rune(order.Uint32(b[4*i:]))
	}
	return string(runes)
}

// decode1252 decodes Windows-1252. With keepUTF8, one stray byte in a comment
// does not garble the names in a file that is otherwise UTF-8.
func decode1252(b []byte, keepUTF8 bool) string {
	from0x80 := []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")
	var text strings.Builder
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		if size == 1 || !keepUTF8 {
			if r, size = rune(b[0]), 1; r >= 0x80 && r < 0xA0 {
				r = from0x80[r-0x80]
			}
		}
		text.WriteRune(r)
		b = b[size:]
	}
	return text.String()
}
