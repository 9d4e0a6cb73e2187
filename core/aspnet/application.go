package aspnet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// readApplication reads the sections that apply to the whole site.
func (l *loader) readApplication(s *scope) error {
	codec, err := l.readMachineKey(s, framework20SP1)
	if err != nil {
		return err
	}
	l.site.Codec, l.site.Config.Codec = codec, codec
	if err := l.readForms(s); err != nil {
		return err
	}
	if err := l.readSessionState(s); err != nil {
		return err
	}
	return l.checkAppSettings(s)
}

// readMachineKey makes a scope's codec. Its mode is the one named, else the one
// that <httpRuntime> implies, else fallbackMode.
func (l *loader) readMachineKey(s *scope, fallbackMode string) (*Codec, error) {
	if s.sections["machineKey"] == nil {
		return nil, s.errorf("there is no <machineKey> in <system.web>, which means AutoGenerate, a secret that only the server has: " +
			"copy the element here if a parent file has it, or else give both sites one with explicit hex keys")
	}
	e, err := l.section(s, "machineKey")
	if err != nil {
		return nil, err
	}
	v := l.values(e)
	v.only("validationKey", "decryptionKey", "validation", "decryption", "compatibilityMode", "dataProtectorType", "applicationName")
	key := MachineKey{
		ValidationKey:     v.text("validationKey", ""),
		DecryptionKey:     v.text("decryptionKey", ""),
		Validation:        v.text("validation", ""),
		Decryption:        v.text("decryption", ""),
		CompatibilityMode: v.text("compatibilityMode", ""),
	}
	if v.text("dataProtectorType", "") != "" {
		v.fail("dataProtectorType", "<machineKey> dataProtectorType hands tickets to custom .NET code: remove it from the site, and use explicit keys")
	}
	if v.err != nil {
		return nil, v.err
	}
	if key.CompatibilityMode == "" {
		if key.CompatibilityMode, err = l.impliedMode(s, fallbackMode); err != nil {
			return nil, err
		}
	}

	codec, err := NewCodec(key, l.opts)
	var bad *settingError
	if errors.As(err, &bad) {
		return nil, e.at(bad.attribute).errorf("%w", bad)
	}
	if err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "aspnet: "))
	}
	if codec.settings.validation == "MD5" {
		l.warn(e.at("validation"), "MD5 is insecure, and a program must set Options.Insecure to accept it: move the site to HMACSHA256")
	}
	if codec.settings.decryption == "DES" {
		l.warn(e.at("decryption"), "DES is insecure, and a program must set Options.Insecure to accept it: move the site to AES")
	}
	if n := len(codec.settings.validationKey); n < 20 {
		l.warn(e.at("validationKey"), "validationKey has only %d hex digits, so tickets may be forged: give the site one of 64 or more", 2*n)
	}
	return codec, nil
}

func (l *loader) impliedMode(s *scope, fallback string) (string, error) {
	e, err := l.section(s, "httpRuntime")
	if err != nil {
		return "", err
	}
	v := l.values(e)
	version := v.text("targetFramework", "")
	if version == "" {
		return fallback, nil
	}
	parts := strings.Split(version, ".")
	numbers := make([]uint64, len(parts))
	for i, part := range parts {
		if numbers[i], err = strconv.ParseUint(part, 10, 31); err != nil || len(parts) < 2 || len(parts) > 4 {
			v.fail("targetFramework", "<httpRuntime> targetFramework is %s: write a version, such as 4.8", quote(version))
		}
	}
	if v.err != nil {
		return "", v.err
	}
	if numbers[0] > 4 || numbers[0] == 4 && numbers[1] >= 5 {
		return framework45, nil
	}
	return framework20SP1, nil
}

func (l *loader) readSessionState(s *scope) error {
	e, err := l.section(s, "sessionState")
	if err != nil {
		return err
	}
	v := l.values(e)
	if v.choice("mode", "InProc", "StateServer", "SQLServer", "Custom", "Off") == "Off" {
		return nil
	}
	if mode := v.text("cookieless", "false"); !isAnyOf(mode, "false", "UseCookies", "UseDeviceProfile") {
		v.fail("cookieless", "<sessionState> cookieless is %s, which puts session IDs in URLs, where rules do not expect them: set cookieless=\"UseCookies\" on the site", quote(mode))
	}
	l.site.SessionTimeout = v.minutes("timeout", 20)
	return v.err
}

// checkAppSettings refuses the switches that change the ticket or the redirect.
// They are rare, and the section often holds secrets that the Go app should not
// have, so one that cannot be read is only a warning.
func (l *loader) checkAppSettings(s *scope) error {
	const unread = "%v (going on as if it had no aspnet: switches)"
	e, err := l.section(s, "appSettings")
	if err != nil {
		l.warnings = append(l.warnings, fmt.Sprintf(unread, err))
		return nil
	}
	entries := e.children
	if file := e.attribute("file"); file != nil && file.value != "" {
		var more *element
		path, err := findFile(filepath.Dir(e.doc.path), file.value)
		if err == nil {
			more, err = l.parseFile(path, "appSettings")
		}
		if err == nil {
			err = checkReadable(more)
		}
		if err != nil {
			l.warn(file.position, "<appSettings> file cannot be read: "+unread, err)
		} else {
			entries = slices.Concat(entries, more.children)
		}
	}

	inEffect := map[string]*element{}
	for _, entry := range entries {
		switch key := entry.attribute("key"); {
		case entry.name == "clear":
			clear(inEffect)
		case key != nil && entry.name == "remove":
			delete(inEffect, strings.ToLower(key.value))
		case key != nil && entry.name == "add":
			inEffect[strings.ToLower(key.value)] = entry
		}
	}
	for _, sw := range []struct {
		key, harmless, effect string
		applies               bool
	}{
		{"aspnet:UseLegacyFormsAuthenticationTicketCompatibility", "false", "selects a ticket layout that was withdrawn as unsafe", true},
		{"aspnet:UseLegacyEncryption", "false", "leaves the ticket's ciphertext unsigned", l.site.Codec.settings.mode != framework45},
		{"aspnet:FormsAuthReturnUrlVar", "ReturnUrl", "renames the ReturnUrl parameter", true},
		{"aspnet:AllowRelaxedRelativeUrl", "false", "lets a return URL lead to any site", true},
	} {
		if entry := inEffect[strings.ToLower(sw.key)]; entry != nil && sw.applies {
			v := l.values(entry)
			if !strings.EqualFold(v.text("value", sw.harmless), sw.harmless) {
				v.fail("key", "%s %s, and is not supported: remove it from the site", sw.key, sw.effect)
			}
			if v.err != nil {
				return v.err
			}
		}
	}
	return nil
}

// checkNestedApplication looks at a folder that has login settings of its own,
// which IIS allows only in an application. If it shares the site's login, its
// rules count like any folder's. If not, they speak of other users.
func (l *loader) checkNestedApplication(s *scope) error {
	const mend = "it is an application of its own, so load it on its own with Options.AppPath, and for this site " + loadACopy
	first := cmp.Or(s.sections["machineKey"], s.sections["authentication"])
	if first == nil {
		return nil
	}
	if s.sections["machineKey"] != nil {
		ours := l.site.Codec.settings
		codec, err := l.readMachineKey(s, ours.mode)
		if err != nil {
			return err
		}
		theirs := codec.settings
		if !bytes.Equal(theirs.validationKey, ours.validationKey) || !bytes.Equal(theirs.decryptionKey, ours.decryptionKey) ||
			theirs.validation != ours.validation || theirs.decryption != ours.decryption || (theirs.mode == framework45) != (ours.mode == framework45) {
			return first.errorf("%s has another <machineKey> than the site: %s", quote(s.path), mend)
		}
	}
	forms, err := l.findForms(s)
	if err != nil {
		return err
	}
	v := l.values(forms)
	if name := l.site.Config.CookieName; !strings.EqualFold(v.text("name", name), name) {
		v.fail("name", "%s has another login cookie than the site: %s", quote(s.path), mend)
	}
	l.warn(first.position, "%s is an application that shares the login: its rules apply, followed by the site's, but its other settings do not", quote(s.path))
	return v.err
}
