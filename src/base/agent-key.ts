/** Names the global symbol through which a module that Node runs reaches the agent of its thread. */
export const AGENT_KEY = 'loadchain.agent';
