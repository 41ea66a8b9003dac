import { render } from 'preact';
import { TOKEN_KEY, takeToken } from './api.js';
import { App } from './app.js';

takeToken();
// A new launch's link may be pasted into this tab, or opened in another.
addEventListener('hashchange', () => takeToken() && location.reload());
addEventListener('storage', ({ key }) => key === TOKEN_KEY && location.reload());

render(<App />, document.body.appendChild(document.createElement('div')));
