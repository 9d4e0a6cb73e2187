// A single-page app with its own sign-in and sign-out, around the manual's hook.
import { StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { useLoginWarning } from 'use-login-warning.js';

function App() {
  const [name, setName] = useState('');
  useLoginWarning(name);

  async function signIn(form) {
    await fetch('/login', { method: 'POST', body: new URLSearchParams(form) });
    setName(form.get('username'));
  }

  async function signOut() {
    setName('');
    await fetch('/_auth/signout', { method: 'POST' });
  }

  if (!name) return <form action={signIn}><input name="username" aria-label="User name" /><button>Sign in</button></form>;
  return <main><h1>Page of {name}</h1><textarea /><button onClick={signOut}>Leave</button></main>;
}

createRoot(document.getElementById('app')).render(<StrictMode><App /></StrictMode>);
