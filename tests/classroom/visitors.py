class Visitor:
    def __init__(self, client, name, code=""):
        self.client, self.code = client, code
        self.headers = {"Authorization": f"Bearer {name:.<32}"}

    def get(self, what):
        return self.client.get(f"/rooms/{self.code}/{what}", headers=self.headers)

    def post(self, what, **body):
        path = f"/rooms/{self.code}/{what}" if what else "/rooms"
        return self.client.post(path, json=body, headers=self.headers)

    def student(self, nickname):
        student = Visitor(self.client, nickname, self.code)
        assert student.post("join", nickname=nickname).json() == {"code": self.code}
        return student

    def seat(self):
        return self.get("seat").json()["seat"]

    def start(self, number, mechanism="uniform", **terms):
        return self.post("open", round=number, mechanism=mechanism, terms=terms).json()
