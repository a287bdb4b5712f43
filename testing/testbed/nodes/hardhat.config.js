// HOME is the test's temporary folder.
const home = process.env.HOME;

export default {
  paths: { artifacts: `${home}/artifacts`, cache: `${home}/cache` },
  networks: {
    l1: { type: "edr-simulated", chainType: "l1" },
    op: { type: "edr-simulated", chainType: "op" },
    amsterdam: { type: "edr-simulated", chainType: "l1", hardfork: "amsterdam", transactionGasCap: false },
  },
};
