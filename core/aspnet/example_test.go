package aspnet_test

import (
	"encoding/json"
	"fmt"
	"log"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/aspnet"
)

// A Framework45 cookie, and its keys. These are public: never use them.
const (
	validationKey = "000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F"
	decryptionKey = "202122232425262728292A2B2C2D2E2F3031323334353637"

	cookie = "A0A1A2A3A4A5A6A7A8A9AAABACADAEAF5C1E8DB4C4C22EAB5B802254A08E00F5AC897801FA16FD3D67FD3A58EECC2DAB" +
		"8D264AE7AF875B06B93C84893AD23151AD0D4CB29CEABF32624EA1562D2B59E909154069FE4D7EB7F4C7288771116DC2"
)

func ExampleLoad() {
	site, err := aspnet.Load("testdata/site/Web.config", aspnet.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, warning := range site.Warnings {
		log.Print(warning)
	}
	auth, err := formsauth.New(site.Config) // give auth to an adapter's Middleware
	if err != nil {
		log.Fatal(err)
	}

	allowed, _ := auth.Allows(formsauth.Ticket{Name: "ann", Roles: []string{"Sales"}}, "GET", "/orders/17")
	fmt.Println(site.Config.CookieName, site.Config.LoginURL, site.Config.Timeout, site.SessionTimeout, allowed)
	// Output: .SHOP /SignIn.aspx 1h0m0s 25m0s true
}

func ExampleNewCodec() {
	codec, err := aspnet.NewCodec(aspnet.MachineKey{
		ValidationKey:     validationKey,
		DecryptionKey:     decryptionKey,
		CompatibilityMode: "Framework45",
	}, aspnet.Options{})
	if err != nil {
		log.Fatal(err)
	}
	ticket, err := codec.Open("", cookie)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ticket.Name, ticket.Expires.Format(time.RFC3339))
	// Output: bob 2024-02-29T13:04:56Z
}

func ExampleCodec_Diagnose() {
	codec, err := aspnet.NewCodec(aspnet.MachineKey{
		ValidationKey:     validationKey,
		DecryptionKey:     decryptionKey,
		Validation:        "SHA1",
		CompatibilityMode: "Framework45",
	}, aspnet.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(codec.Diagnose(cookie))
	// Output: the cookie fits <machineKey validation="HMACSHA256">, in place of SHA1
}

func ExampleMigrate() {
	site, err := aspnet.Load("testdata/site/Web.config", aspnet.Options{})
	if err != nil {
		log.Fatal(err)
	}
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey()) // in an app, a key that is kept
	if err != nil {
		log.Fatal(err)
	}
	site.Config.Codec = aspnet.Migrate(site.Codec, keys)

	ticket, err := site.Config.Codec.Open(".SHOP", cookie)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ticket.Name, "has a sign-in ID:", ticket.ID != formsauth.SignInID{})
	// Output: bob has a sign-in ID: true
}

func ExamplePasswordHash_Matches() {
	site, err := aspnet.Load("testdata/site/Web.config", aspnet.Options{})
	if err != nil {
		log.Fatal(err)
	}
	// The Password and PasswordSalt columns of a row of aspnet_Membership.
	stored := aspnet.PasswordHash{Hash: "yJEyzPnk05FbZHPRdUXNfJhK42I=", Salt: "oKGio6SlpqeoqaqrrK2urw==", Algorithm: site.PasswordAlgorithm}
	fmt.Println(stored.Matches("correct horse"))
	fmt.Println(stored.Matches("wrong horse"))
	// Output:
	// true <nil>
	// false <nil>
}

// This site keeps JSON in its user data, with the roles under one key.
func ExampleRoleMapping() {
	mapping := aspnet.RoleMapping{
		Parse: func(userData string) ([]string, error) {
			if userData == "" {
				return nil, nil
			}
			var data struct{ Roles []string }
			err := json.Unmarshal([]byte(userData), &data)
			return data.Roles, err
		},
		Format: func(roles []string, userData string) (string, error) {
			data := map[string]any{}
			if userData != "" {
				if err := json.Unmarshal([]byte(userData), &data); err != nil {
					return "", err
				}
			}
			data["Roles"] = roles
			b, err := json.Marshal(data)
			return string(b), err
		},
	}
	codec, err := aspnet.NewCodec(aspnet.MachineKey{ValidationKey: validationKey, DecryptionKey: decryptionKey}, aspnet.Options{Roles: mapping})
	if err != nil {
		log.Fatal(err)
	}
	value, err := codec.Seal("", formsauth.Ticket{Name: "ann", Roles: []string{"Sales"}, UserData: `{"Id":17}`})
	if err != nil {
		log.Fatal(err)
	}
	ticket, err := codec.Open("", value)
	fmt.Println(ticket.UserData, ticket.Roles, err)
	// Output: {"Id":17,"Roles":["Sales"]} [Sales] <nil>
}
